// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title Mandates
/// @notice Where an intent signer withdraws a mandate. Attesters look here before they sign; verification does not.
interface IMandates {
    /// @notice `signer` revoked its mandate with this nonce.
    event MandateRevoked(address indexed signer, uint256 nonce);

    /// @notice Revokes the caller's mandate with this nonce, for good.
    function revokeMandate(uint256 nonce) external;

    /// @notice Whether `signer` revoked its mandate with this nonce.
    function isMandateRevoked(address signer, uint256 nonce) external view returns (bool);
}
