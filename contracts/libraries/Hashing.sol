// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Header} from "./Packing.sol";

/// @notice Every hash that the registry shares with attesters.
library Hashing {
    /* solhint-disable max-line-length */
    bytes32 private constant BINDING_TYPE = keccak256(
        "Binding(bytes32 templateId,bytes32 intentHash,uint40 setId,uint24 epoch,uint24 maxLifetime)"
    );
    bytes32 private constant ATTESTATION_TYPE = keccak256(
        "Attestation(Binding binding,bytes32 evidenceHash,address client,address from,address to,uint256 value,bytes32 dataHash,uint24 setVersion,uint40 expiry,uint88 nonce)Binding(bytes32 templateId,bytes32 intentHash,uint40 setId,uint24 epoch,uint24 maxLifetime)"
    );
    bytes32 private constant WHO_ONLY_TYPE = keccak256(
        "WhoOnlyAttestation(Binding binding,bytes32 evidenceHash,address client,address from,uint24 setVersion,uint40 expiry,uint88 nonce)Binding(bytes32 templateId,bytes32 intentHash,uint40 setId,uint24 epoch,uint24 maxLifetime)"
    );
    /* solhint-enable max-line-length */

    function intent(bytes calldata canonicalJson) internal pure returns (bytes32) {
        return keccak256(abi.encodePacked("policy-engine/intent/v1:", canonicalJson));
    }

    function binding(
        bytes32 templateId,
        bytes32 intentHash,
        uint256 setId,
        uint256 epoch,
        uint256 maxLifetime
    ) internal pure returns (bytes32) {
        return keccak256(abi.encode(BINDING_TYPE, templateId, intentHash, setId, epoch, maxLifetime));
    }

    /// @dev The struct hash of an `Attestation`. It is `keccak256(abi.encode(...))` without the allocation.
    function attestation(
        bytes32 bindingHash,
        bytes32 evidenceHash,
        address client,
        address from,
        address to,
        uint256 value,
        bytes32 dataHash,
        Header header
    ) internal pure returns (bytes32 result) {
        bytes32 typeHash = ATTESTATION_TYPE;
        assembly ("memory-safe") {
            let start := mload(0x40)
            mstore(start, typeHash)
            mstore(add(start, 0x20), bindingHash)
            mstore(add(start, 0x40), evidenceHash)
            // Solidity leaves the top 96 bits of an address undefined in assembly.
            mstore(add(start, 0x60), shr(96, shl(96, client)))
            mstore(add(start, 0x80), shr(96, shl(96, from)))
            mstore(add(start, 0xa0), shr(96, shl(96, to)))
            mstore(add(start, 0xc0), value)
            mstore(add(start, 0xe0), dataHash)
            mstore(add(start, 0x100), and(shr(128, header), 0xffffff))
            mstore(add(start, 0x120), and(shr(88, header), 0xffffffffff))
            mstore(add(start, 0x140), shr(168, shl(168, header)))
            result := keccak256(start, 0x160)
        }
    }

    /// @dev The struct hash of a `WhoOnlyAttestation`, made the same way.
    function whoOnly(
        bytes32 bindingHash,
        bytes32 evidenceHash,
        address client,
        address from,
        Header header
    ) internal pure returns (bytes32 result) {
        bytes32 typeHash = WHO_ONLY_TYPE;
        assembly ("memory-safe") {
            let start := mload(0x40)
            mstore(start, typeHash)
            mstore(add(start, 0x20), bindingHash)
            mstore(add(start, 0x40), evidenceHash)
            mstore(add(start, 0x60), shr(96, shl(96, client)))
            mstore(add(start, 0x80), shr(96, shl(96, from)))
            mstore(add(start, 0xa0), and(shr(128, header), 0xffffff))
            mstore(add(start, 0xc0), and(shr(88, header), 0xffffffffff))
            mstore(add(start, 0xe0), shr(168, shl(168, header)))
            result := keccak256(start, 0x100)
        }
    }

    /// @dev Extends the hash of a list of members, which starts at zero: `keccak256(abi.encode(listHash, member))`.
    function addMember(bytes32 listHash, uint256 member) internal pure returns (bytes32 result) {
        assembly ("memory-safe") {
            mstore(0x00, listHash)
            mstore(0x20, member)
            result := keccak256(0x00, 0x40)
        }
    }
}
