// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice The first 32 bytes of a packed attestation, most significant first:
/// scheme (1), flags (1), set ID (5), epoch (3), longest life (3), set version (3), expiry (5), nonce (11).
type Header is uint256;

/// @notice Reads a packed attestation: the header, the evidence hash, the intent hash if a mandate chose the intent,
/// then an entry for each member of the set in order.
/// @dev Fields come back as `uint256`, because the compiler masks a narrower type again at each use.
library Packing {
    /// @dev Scheme 1, ECDSA over secp256k1, with the flag for who-only clear or set.
    uint256 internal constant CALL = 0x0100;
    uint256 internal constant WHO_ONLY = 0x0101;

    /// @dev The bit of `terms` that says that an intent hash follows the evidence hash. It is flag 0x02.
    uint256 internal constant MANDATED = 1 << 89;

    /// @dev The scheme and every flag but the one for a mandate.
    function kind(Header header) internal pure returns (uint256) {
        return (Header.unwrap(header) >> 240) & 0xfffd;
    }

    /// @dev The flag for a mandate, the set ID, the epoch and the longest life, as one number.
    function terms(Header header) internal pure returns (uint256) {
        return (Header.unwrap(header) >> 152) & 0x02ffffffffffffffffffffff;
    }

    function setId(Header header) internal pure returns (uint256) {
        return (Header.unwrap(header) >> 200) & 0xffffffffff;
    }

    function epoch(Header header) internal pure returns (uint256) {
        return (Header.unwrap(header) >> 176) & 0xffffff;
    }

    function maxLifetime(Header header) internal pure returns (uint256) {
        return (Header.unwrap(header) >> 152) & 0xffffff;
    }

    function setVersion(Header header) internal pure returns (uint256) {
        return (Header.unwrap(header) >> 128) & 0xffffff;
    }

    function expiry(Header header) internal pure returns (uint256) {
        return (Header.unwrap(header) >> 88) & 0xffffffffff;
    }

    function nonce(Header header) internal pure returns (uint256) {
        return (Header.unwrap(header) << 168) >> 168;
    }

    /// @dev The first three words, which run past the end of a short attestation. The caller checks the length.
    function head(
        bytes calldata attestation
    ) internal pure returns (Header header, bytes32 evidenceHash, bytes32 intentHash) {
        assembly ("memory-safe") {
            header := calldataload(attestation.offset)
            evidenceHash := calldataload(add(attestation.offset, 0x20))
            intentHash := calldataload(add(attestation.offset, 0x40))
        }
    }
}
