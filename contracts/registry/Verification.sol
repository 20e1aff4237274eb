// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {IVerification} from "../interfaces/IVerification.sol";
import {Hashing} from "../libraries/Hashing.sol";
import {Header, Packing} from "../libraries/Packing.sol";
import {Signatures} from "../libraries/Signatures.sol";
import {Bindings} from "./Bindings.sol";

/// @notice The registry's checks of an attestation, and its nonces.
abstract contract Verification is Bindings, IVerification, EIP712 {
    using Packing for Header;

    /// @notice The seconds by which block time may lag an attester's clock before a fresh attestation of the longest
    /// life is refused.
    uint256 public constant CLOCK_ALLOWANCE = 300;

    /// @dev A bit for each nonce, keyed by the client and the nonce's top 80 bits. Nonces that are handed out in
    /// sequence pay for a fresh slot once in 256 calls.
    mapping(uint256 key => uint256 bits) private _usedNonces;

    /// @inheritdoc IVerification
    function spend(
        bytes calldata attestation,
        address from,
        address to,
        uint256 value,
        bytes32 dataHash
    ) external returns (bytes32 digest) {
        digest = _verify(msg.sender, attestation, from, to, value, dataHash);
        _spend(attestation, digest);
    }

    /// @inheritdoc IVerification
    function spendWhoOnly(bytes calldata attestation, address from) external returns (bytes32 digest) {
        digest = _verifyWhoOnly(msg.sender, attestation, from);
        _spend(attestation, digest);
    }

    /// @inheritdoc IVerification
    function cancelNonce(uint88 nonce) external {
        _useNonce(nonce);
        emit NonceCancelled(msg.sender, nonce);
    }

    /// @inheritdoc IVerification
    function check(
        address client,
        bytes calldata attestation,
        address from,
        address to,
        uint256 value,
        bytes32 dataHash
    ) external view returns (bytes32 digest) {
        digest = _verify(client, attestation, from, to, value, dataHash);
        _checkUnused(client, attestation);
    }

    /// @inheritdoc IVerification
    function checkWhoOnly(
        address client,
        bytes calldata attestation,
        address from
    ) external view returns (bytes32 digest) {
        digest = _verifyWhoOnly(client, attestation, from);
        _checkUnused(client, attestation);
    }

    /// @inheritdoc IVerification
    function isNonceUsed(address client, uint88 nonce) public view returns (bool) {
        (uint256 key, uint256 bit) = _locate(client, nonce);
        return _usedNonces[key] & bit != 0;
    }

    function _spend(bytes calldata attestation, bytes32 digest) private {
        uint88 nonce = _header(attestation).nonce();
        _useNonce(nonce);
        emit AttestationSpent(msg.sender, nonce, digest);
    }

    function _useNonce(uint88 nonce) private {
        (uint256 key, uint256 bit) = _locate(msg.sender, nonce);
        uint256 bits = _usedNonces[key];
        if (bits & bit != 0) revert NonceUsed(nonce);
        _usedNonces[key] = bits | bit;
    }

    function _checkUnused(address client, bytes calldata attestation) private view {
        uint88 nonce = _header(attestation).nonce();
        if (isNonceUsed(client, nonce)) revert NonceUsed(nonce);
    }

    function _verify(
        address client,
        bytes calldata attestation,
        address from,
        address to,
        uint256 value,
        bytes32 dataHash
    ) private view returns (bytes32 digest) {
        (Header header, bytes32 bindingHash, uint256 entries) = _checkTerms(client, attestation, Packing.CALL);
        bytes32 evidenceHash = Packing.word(attestation, 32);
        digest = Hashing.attestation(bindingHash, evidenceHash, client, from, to, value, dataHash, header);
        digest = _checkSigners(attestation, header, entries, digest);
    }

    function _verifyWhoOnly(address client, bytes calldata attestation, address from) private view returns (bytes32) {
        (Header header, bytes32 bindingHash, uint256 entries) = _checkTerms(client, attestation, Packing.WHO_ONLY);
        bytes32 structHash = Hashing.whoOnly(bindingHash, Packing.word(attestation, 32), client, from, header);
        return _checkSigners(attestation, header, entries, structHash);
    }

    /// @dev Checks all that comes before the signatures.
    /// @return header The attestation's header, whose set ID, epoch and longest life are now known to be the client's.
    /// @return bindingHash The EIP-712 struct hash of the binding.
    /// @return entries The offset of the first member's entry.
    function _checkTerms(
        address client,
        bytes calldata attestation,
        bytes2 kind
    ) private view returns (Header header, bytes32 bindingHash, uint256 entries) {
        if (attestation.length < 64) revert MalformedAttestation();
        header = _header(attestation);
        if (header.kind() != kind) revert WrongAttestationKind(header.kind(), kind);

        bool mandated = header.isMandated();
        bindingHash = _liveBinding(client, mandated, header.terms());
        if (bindingHash == 0) revert StaleBinding(header.epoch(), _existingBinding(client).epoch);
        entries = 64;
        if (mandated) {
            entries = 96;
            if (attestation.length < entries) revert MalformedAttestation();
            bindingHash = _mandatedBinding(bindingHash, Packing.word(attestation, 64), header);
        }

        uint40 expiry = header.expiry();
        if (block.timestamp > expiry) revert Expired(expiry);
        // The timestamp is below 2^40 here, and the lifetime below 2^24.
        unchecked {
            uint256 latest = block.timestamp + header.maxLifetime() + CLOCK_ALLOWANCE;
            if (expiry > latest) revert ExpiryTooFar(expiry, latest);
        }
    }

    function _checkSigners(
        bytes calldata attestation,
        Header header,
        uint256 entries,
        bytes32 structHash
    ) private view returns (bytes32 digest) {
        digest = _hashTypedDataV4(structHash);
        (bytes32 listHash, uint256 signatures) = Signatures.members(attestation, entries, digest);
        (bytes28 membersHash, uint24 version, uint8 threshold) = _seal(header.setId());
        if (header.setVersion() != version) revert StaleAttesterSet(header.setVersion(), version);
        if (signatures != threshold) revert WrongSignatureCount(signatures, threshold);
        if (bytes28(listHash) != membersHash) revert NotAttested(digest);
    }

    function _mandatedBinding(bytes32 templateId, bytes32 intentHash, Header header) private pure returns (bytes32) {
        return Hashing.binding(templateId, intentHash, header.setId(), header.epoch(), header.maxLifetime());
    }

    function _header(bytes calldata attestation) private pure returns (Header) {
        return Header.wrap(uint256(Packing.word(attestation, 0)));
    }

    function _locate(address client, uint256 nonce) private pure returns (uint256 key, uint256 bit) {
        return ((uint256(uint160(client)) << 96) | (nonce >> 8), 1 << (nonce & 0xff));
    }
}
