// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice The first 32 bytes of a packed attestation, most significant first:
/// scheme (1), flags (1), set ID (5), epoch (3), longest life (3), set version (3), expiry (5), nonce (11).
type Header is uint256;

/// @notice Reads a packed attestation: the header, the evidence hash, the intent hash if a mandate chose the intent,
/// then an entry for each member of the set in order.
/// @dev Each cast below drops the fields to the left of the one that it reads.
library Packing {
    /// @dev Scheme 1, ECDSA over secp256k1, with the flag for who-only clear or set.
    bytes2 internal constant CALL = 0x0100;
    bytes2 internal constant WHO_ONLY = 0x0101;
    /// @dev The flag that says that an intent hash follows the evidence hash.
    bytes2 internal constant MANDATED = 0x0002;

    /// @dev An entry is one of these tags, then a 20-byte address or a 64-byte EIP-2098 signature.
    uint256 internal constant ABSENT = 0;
    uint256 internal constant SIGNED = 1;

    /// @dev The scheme and every flag but `MANDATED`.
    function kind(Header header) internal pure returns (bytes2) {
        return bytes2(bytes32(Header.unwrap(header))) & ~MANDATED;
    }

    function isMandated(Header header) internal pure returns (bool) {
        return bytes2(bytes32(Header.unwrap(header))) & MANDATED != 0;
    }

    /// @dev The set ID, epoch and longest life as one number.
    function terms(Header header) internal pure returns (uint88) {
        return uint88(Header.unwrap(header) >> 152);
    }

    function setId(Header header) internal pure returns (uint40) {
        return uint40(Header.unwrap(header) >> 200);
    }

    function epoch(Header header) internal pure returns (uint24) {
        return uint24(Header.unwrap(header) >> 176);
    }

    function maxLifetime(Header header) internal pure returns (uint24) {
        return uint24(Header.unwrap(header) >> 152);
    }

    function setVersion(Header header) internal pure returns (uint24) {
        return uint24(Header.unwrap(header) >> 128);
    }

    function expiry(Header header) internal pure returns (uint40) {
        return uint40(Header.unwrap(header) >> 88);
    }

    function nonce(Header header) internal pure returns (uint88) {
        return uint88(Header.unwrap(header));
    }

    /// @dev The 32 bytes at `offset`. There is no bounds check: the caller makes one for all the bytes that it uses.
    function word(bytes calldata data, uint256 offset) internal pure returns (bytes32 result) {
        assembly ("memory-safe") {
            result := calldataload(add(data.offset, offset))
        }
    }
}
