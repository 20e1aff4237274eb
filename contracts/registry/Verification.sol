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

    struct Bitmap {
        uint256 bits;
    }

    /// @notice The seconds by which block time may lag an attester's clock before a fresh attestation of the longest
    /// life is refused.
    uint256 public constant CLOCK_ALLOWANCE = 300;

    /// @dev A bit for each nonce, keyed by the client and the nonce's top 80 bits. Nonces that are handed out in
    /// sequence pay for a fresh slot once in 256 calls.
    mapping(uint256 key => Bitmap) private _usedNonces;

    /// @inheritdoc IVerification
    function spend(
        bytes calldata attestation,
        address from,
        address to,
        uint256 value,
        bytes32 dataHash
    ) external returns (bytes32 digest) {
        uint256 nonce;
        (digest, nonce) = _verify(msg.sender, attestation, from, to, value, dataHash);
        _useNonce(nonce);
        emit AttestationSpent(msg.sender, nonce, digest);
    }

    /// @inheritdoc IVerification
    function spendWhoOnly(bytes calldata attestation, address from) external returns (bytes32 digest) {
        uint256 nonce;
        (digest, nonce) = _verifyWhoOnly(msg.sender, attestation, from);
        _useNonce(nonce);
        emit AttestationSpent(msg.sender, nonce, digest);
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
        uint256 nonce;
        (digest, nonce) = _verify(client, attestation, from, to, value, dataHash);
        if (_isUsed(client, nonce)) revert NonceUsed(nonce);
    }

    /// @inheritdoc IVerification
    function checkWhoOnly(
        address client,
        bytes calldata attestation,
        address from
    ) external view returns (bytes32 digest) {
        uint256 nonce;
        (digest, nonce) = _verifyWhoOnly(client, attestation, from);
        if (_isUsed(client, nonce)) revert NonceUsed(nonce);
    }

    /// @inheritdoc IVerification
    function isNonceUsed(address client, uint88 nonce) external view returns (bool) {
        return _isUsed(client, nonce);
    }

    function _useNonce(uint256 nonce) private {
        Bitmap storage bitmap = _bitmap(msg.sender, nonce);
        uint256 bit = 1 << (nonce & 0xff);
        uint256 bits = bitmap.bits;
        if (bits & bit != 0) revert NonceUsed(nonce);
        bitmap.bits = bits | bit;
    }

    function _isUsed(address client, uint256 nonce) private view returns (bool) {
        return _bitmap(client, nonce).bits & (1 << (nonce & 0xff)) != 0;
    }

    function _bitmap(address client, uint256 nonce) private view returns (Bitmap storage) {
        return _usedNonces[(uint256(uint160(client)) << 96) | (nonce >> 8)];
    }

    function _verify(
        address client,
        bytes calldata attestation,
        address from,
        address to,
        uint256 value,
        bytes32 dataHash
    ) private view returns (bytes32, uint256) {
        (Header header, bytes32 hash, bytes32 evidenceHash) = _checkTerms(client, attestation, Packing.CALL);
        hash = Hashing.attestation(hash, evidenceHash, client, from, to, value, dataHash, header);
        return (_checkSigners(attestation, header, hash), header.nonce());
    }

    function _verifyWhoOnly(
        address client,
        bytes calldata attestation,
        address from
    ) private view returns (bytes32, uint256) {
        (Header header, bytes32 hash, bytes32 evidenceHash) = _checkTerms(client, attestation, Packing.WHO_ONLY);
        hash = Hashing.whoOnly(hash, evidenceHash, client, from, header);
        return (_checkSigners(attestation, header, hash), header.nonce());
    }

    /// @dev Checks all that comes before the signatures.
    /// @return header The attestation's header, whose set ID, epoch and longest life are now known to be the client's.
    /// @return bindingHash The EIP-712 struct hash of the binding.
    /// @return evidenceHash The attestation's own.
    function _checkTerms(
        address client,
        bytes calldata attestation,
        uint256 kind
    ) private view returns (Header header, bytes32 bindingHash, bytes32 evidenceHash) {
        if (attestation.length < 64) revert MalformedAttestation();
        bytes32 intentHash;
        (header, evidenceHash, intentHash) = Packing.head(attestation);
        if (header.kind() != kind) revert WrongAttestationKind(header.kind(), kind);

        uint256 terms = header.terms();
        bindingHash = _liveBinding(client, terms);
        if (bindingHash == 0) revert StaleBinding(header.epoch(), _existingBinding(client).epoch);
        if (terms >= Packing.MANDATED) {
            bindingHash = Hashing.binding(
                bindingHash,
                intentHash,
                header.setId(),
                header.epoch(),
                header.maxLifetime()
            );
        }

        uint256 expiry = header.expiry();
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
        bytes32 structHash
    ) private view returns (bytes32 digest) {
        digest = _hashTypedDataV4(structHash);
        uint256 entries = 64;
        if (header.terms() >= Packing.MANDATED) entries = 96;
        (bytes32 listHash, uint256 signatures) = Signatures.members(attestation, entries, digest);
        if (_sealOf(listHash, header.setVersion(), signatures) == _seal(header.setId())) return digest;

        // The attestation is refused. What follows only finds the reason.
        StoredSet storage set = _existingSet(header.setId());
        if (header.setVersion() != set.version) revert StaleAttesterSet(header.setVersion(), set.version);
        if (signatures != set.threshold) revert WrongSignatureCount(signatures, set.threshold);
        revert NotAttested(digest);
    }
}
