// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice An attestation in the shape that contracts written for Predicate take. `POST /v2/attestation` gives one.
/// @param uuid The first half of the attestation's EIP-712 digest, written as a UUID.
/// @param expiration The last second in which it can be spent.
/// @param attester The signer, or the one with the lowest address if there are several.
/// @param signature The packed attestation.
struct Attestation {
    string uuid;
    uint256 expiration;
    address attester;
    bytes signature;
}
