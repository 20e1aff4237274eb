// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title Verification
/// @notice Checks attestations and spends each at most once.
interface IVerification {
    /// @notice `client` spent the attestation with this EIP-712 digest.
    event AttestationSpent(address indexed client, uint256 nonce, bytes32 digest);
    /// @notice `client` gave up a nonce that it had not spent.
    event NonceCancelled(address indexed client, uint256 nonce);

    /// @notice The bytes are cut short, or hold an entry of no known kind.
    error MalformedAttestation();
    /// @notice The attestation's first two bytes are not a scheme and flags that this gate takes. A who-only
    /// attestation at a gate that binds arguments gives this, and so does the reverse.
    error WrongAttestationKind(uint256 given, uint256 expected);
    error Expired(uint256 expiry);
    error ExpiryTooFar(uint256 expiry, uint256 latest);
    /// @notice The attestation is not for the client's present binding.
    error StaleBinding(uint256 attestedEpoch, uint256 epoch);
    error StaleAttesterSet(uint256 attestedVersion, uint256 version);
    error WrongSignatureCount(uint256 count, uint256 threshold);
    /// @notice A signature has a high `s`, or belongs to no key.
    error MalformedSignature();
    /// @notice The set did not sign `digest`: the call, the policy or a signer differs from what was attested.
    error NotAttested(bytes32 digest);
    /// @notice The nonce was spent or cancelled.
    error NonceUsed(uint256 nonce);

    /// @notice Spends an attestation of this exact call. The caller is the client.
    /// @return digest The attestation's EIP-712 digest.
    function spend(
        bytes calldata attestation,
        address from,
        address to,
        uint256 value,
        bytes32 dataHash
    ) external returns (bytes32 digest);

    /// @notice Spends a who-only attestation of `from`. The caller is the client.
    function spendWhoOnly(bytes calldata attestation, address from) external returns (bytes32 digest);

    /// @notice Reverts exactly as `spend` would for `client`, and spends nothing.
    function check(
        address client,
        bytes calldata attestation,
        address from,
        address to,
        uint256 value,
        bytes32 dataHash
    ) external view returns (bytes32 digest);

    /// @notice Reverts exactly as `spendWhoOnly` would for `client`, and spends nothing.
    function checkWhoOnly(
        address client,
        bytes calldata attestation,
        address from
    ) external view returns (bytes32 digest);

    /// @notice Makes one of the caller's nonces unusable. Reverts if it is used, so a cancelled nonce was never spent.
    function cancelNonce(uint88 nonce) external;

    /// @notice Whether `client` spent or cancelled `nonce`.
    function isNonceUsed(address client, uint88 nonce) external view returns (bool);
}
