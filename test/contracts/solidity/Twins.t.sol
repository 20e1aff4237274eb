// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IVerification} from "../../../contracts/interfaces/IVerification.sol";
import {Hashing} from "../../../contracts/libraries/Hashing.sol";
import {Header, Packing} from "../../../contracts/libraries/Packing.sol";
import {Signatures} from "../../../contracts/libraries/Signatures.sol";
import {Spending} from "../../../contracts/libraries/Spending.sol";
import {Claim, Plain} from "./Plain.sol";

/// @notice Each library function with assembly in it gives what plain Solidity gives.
contract TwinsTest {
    using Packing for Header;

    error Refused(bytes attestation);

    function testFuzz_theHeaderReadsBackWhatWasPacked(Claim memory c, bytes2 kind) external pure {
        Header header = _header(c, kind);
        require(header.kind() == uint16(kind) & ~uint16(2), "kind");
        require(header.setId() == c.binding.setId && header.maxLifetime() == c.binding.maxLifetime, "binding");
        require(header.epoch() == c.epoch && header.setVersion() == c.setVersion, "versions");
        require(header.expiry() == c.expiry && header.nonce() == c.nonce, "expiry and nonce");
        bytes memory terms = abi.encodePacked(uint8(uint16(kind)) & 2, c.binding.setId, c.epoch, c.binding.maxLifetime);
        require(header.terms() == uint96(bytes12(terms)), "terms");
    }

    function testFuzz_headIsTheFirstThreeWords(bytes32 a, bytes32 b, bytes32 c, bytes memory rest) external view {
        (Header header, bytes32 second, bytes32 third) = this.head(abi.encodePacked(a, b, c, rest));
        require(bytes32(Header.unwrap(header)) == a && second == b && third == c, "words");
    }

    function testFuzz_structHashesAreAbiEncodeAndKeccak(Claim memory c) external pure {
        Header header = _header(c, 0x0100);
        bytes32 binding = Hashing.binding(
            c.binding.templateId,
            c.binding.intentHash,
            c.binding.setId,
            c.epoch,
            c.binding.maxLifetime
        );
        require(Hashing.whoOnly(binding, c.evidenceHash, c.client, c.from, header) == Plain.whoOnlyHash(c), "who-only");
        bytes32 hash = Hashing.attestation(
            binding,
            c.evidenceHash,
            c.client,
            c.from,
            c.to,
            c.value,
            c.dataHash,
            header
        );
        require(hash == Plain.structHash(c), "call");
    }

    function testFuzz_membersAreHashedInOrderWhoeverSigns(bytes32 digest, uint256 seed, uint8 signs) external view {
        (uint256[] memory keys, address[] memory addresses) = Plain.attesters(8, seed);
        bytes32 expected;
        for (uint256 i; i < addresses.length; ++i) expected = keccak256(abi.encode(expected, addresses[i]));
        (bytes32 listHash, uint256 count) = this.members(Plain.entries(digest, keys, signs), digest);
        require(listHash == expected && count == Plain.countBits(signs), "members");
    }

    function testFuzz_recoverIsEcrecoverThatRefusesHighSAndZero(bytes32 digest, bytes32 r, bytes32 vs) external view {
        uint256 s = uint256(vs) % 2 ** 255;
        address expected = ecrecover(digest, uint8(27 + uint256(vs) / 2 ** 255), r, bytes32(s));
        if (s > 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141 / uint256(2)) expected = address(0);
        try this.recover(digest, r, vs) returns (uint256 signer) {
            require(signer == uint160(expected) && signer != 0, "signer");
        } catch {
            require(expected == address(0), "refusal");
        }
    }

    function testFuzz_spendIsTheOrdinaryCall(
        bytes calldata attestation,
        address from,
        address to,
        uint256 value,
        bytes32 dataHash
    ) external {
        bytes32 expected = keccak256(abi.encode(attestation, from, to, value, dataHash));
        try this.spendThrough(address(this), attestation, from, to, value, dataHash) returns (bytes32 digest) {
            require(value % 2 == 0 && digest == expected, "result");
        } catch (bytes memory reason) {
            require(
                value % 2 == 1 && keccak256(reason) == keccak256(abi.encodeWithSelector(Refused.selector, attestation)),
                "revert"
            );
        }
    }

    function test_spendRevertsWhereThereIsNoCode() external {
        (bool success, ) = address(this).call(
            abi.encodeCall(this.spendThrough, (address(0xbeef), "", address(0), address(0), 0, 0))
        );
        require(!success, "an account without code approved");
    }

    function spendThrough(
        address registry,
        bytes calldata attestation,
        address from,
        address to,
        uint256 value,
        bytes32 dataHash
    ) external returns (bytes32) {
        return Spending.spend(IVerification(registry), attestation, from, to, value, dataHash);
    }

    /// @dev Stands in for the registry: it shows what arrived, and refuses an odd value.
    function spend(
        bytes calldata attestation,
        address from,
        address to,
        uint256 value,
        bytes32 dataHash
    ) external pure returns (bytes32) {
        if (value % 2 == 1) revert Refused(attestation);
        return keccak256(abi.encode(attestation, from, to, value, dataHash));
    }

    function members(bytes calldata entries, bytes32 digest) external view returns (bytes32, uint256) {
        return Signatures.members(entries, 0, digest);
    }

    function recover(bytes32 digest, bytes32 r, bytes32 vs) external view returns (uint256) {
        return Signatures.recover(digest, r, vs);
    }

    function head(bytes calldata attestation) external pure returns (Header, bytes32, bytes32) {
        return Packing.head(attestation);
    }

    function _header(Claim memory c, bytes2 kind) private pure returns (Header) {
        return Header.wrap(uint256(bytes32(Plain.header(c, kind))));
    }
}
