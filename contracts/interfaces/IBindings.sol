// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice What a client demands. Exactly one of `intentHash` and `intentSigner` is not zero.
/// @param intentHash Pins the intent.
/// @param intentSigner Chooses the intent of each request by signing a mandate.
/// @param maxLifetime How far ahead an attestation may expire, in seconds.
struct Binding {
    bytes32 templateId;
    bytes32 intentHash;
    address intentSigner;
    uint40 setId;
    uint24 maxLifetime;
}

/// @title Bindings
/// @notice Each client chooses its own template, intent and attester set here. Nobody else can.
interface IBindings {
    /// @notice `client` bound itself. `intent` is the canonical JSON of a public intent, and otherwise empty.
    event Bound(address indexed client, uint24 indexed epoch, Binding binding, bytes intent);
    /// @notice `client` kept its binding and moved to `epoch`.
    event AttestationsVoided(address indexed client, uint24 epoch);

    error NotBound(address client);
    error UnknownTemplate(bytes32 templateId);
    error ZeroLifetime();
    /// @notice A binding needs a pinned intent or an intent signer, and not both.
    error AmbiguousIntent(bytes32 intentHash, address intentSigner);
    error IntentHashMismatch(bytes32 pinned, bytes32 published);

    /// @notice Binds the caller and starts a new epoch, which voids its earlier attestations and mandates.
    /// @param intent The canonical JSON behind `binding.intentHash`, to publish it. Empty keeps it private.
    function bind(Binding calldata binding, bytes calldata intent) external;

    /// @notice Starts a new epoch for the caller under the binding that it has.
    function voidAttestations() external;

    /// @notice What `client` is bound to.
    /// @return binding All zero if it never bound itself.
    /// @return epoch 0 if it never bound itself.
    /// @return boundBlock The block that holds its last `Bound` event.
    function bindingOf(address client) external view returns (Binding memory binding, uint24 epoch, uint256 boundBlock);
}
