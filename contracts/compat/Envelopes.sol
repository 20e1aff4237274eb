// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Header, Packing} from "../libraries/Packing.sol";
import {Attestation} from "./IPredicateRegistry.sol";

/// @notice Holds the fields of Predicate's struct against the packed attestation inside it.
library Envelopes {
    using Packing for Header;

    /// @dev The header and the evidence hash. A policy ID names no intent signer, so no intent hash follows.
    uint256 private constant ENTRIES = 64;
    uint256 private constant ABSENT_ENTRY = 21;

    /// @param digest What the registry gave for `attestation.signature`, which is therefore well formed.
    function isTruthful(Attestation calldata attestation, bytes32 digest) internal pure returns (bool) {
        bytes calldata packed = attestation.signature;
        (Header header, , ) = Packing.head(packed);
        if (attestation.expiration != header.expiry()) return false;
        if (keccak256(bytes(attestation.uuid)) != keccak256(uuid(digest))) return false;
        return attestation.attester == _firstSigner(packed, digest);
    }

    /// @dev The first 16 bytes of `digest` in lower-case hex, grouped 8-4-4-4-12.
    function uuid(bytes32 digest) internal pure returns (bytes memory) {
        // Each step halves the groups of bits and moves them apart, until each nibble has a byte of its own.
        uint256 x = uint256(digest) >> 128;
        x = (x | (x << 64)) & 0x0000000000000000ffffffffffffffff0000000000000000ffffffffffffffff;
        x = (x | (x << 32)) & 0x00000000ffffffff00000000ffffffff00000000ffffffff00000000ffffffff;
        x = (x | (x << 16)) & 0x0000ffff0000ffff0000ffff0000ffff0000ffff0000ffff0000ffff0000ffff;
        x = (x | (x << 8)) & 0x00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff00ff;
        x = (x | (x << 4)) & 0x0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f0f;
        uint256 ones = 0x0101010101010101010101010101010101010101010101010101010101010101;
        // No byte passes 0x66, so none carries. Adding 6 sets bit 4 of a nibble that needs a letter.
        unchecked {
            x += ones * 0x30 + (((x + ones * 6) >> 4) & ones) * 39;
        }
        bytes32 t = bytes32(x);
        return
            abi.encodePacked(
                bytes8(t),
                "-",
                bytes4(t << 64),
                "-",
                bytes4(t << 96),
                "-",
                bytes4(t << 128),
                "-",
                bytes12(t << 160)
            );
    }

    function _firstSigner(bytes calldata packed, bytes32 digest) private pure returns (address) {
        uint256 at = ENTRIES;
        // The registry has walked these entries, and found a signature among them.
        unchecked {
            while (packed[at] == 0) at += ABSENT_ENTRY;
            (bytes32 r, uint256 vs) = abi.decode(packed[at + 1:], (bytes32, uint256));
            return ecrecover(digest, uint8(27 + (vs >> 255)), r, bytes32((vs << 1) >> 1));
        }
    }
}
