// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC165} from "@openzeppelin/contracts/utils/introspection/ERC165.sol";
import {Binding} from "./interfaces/IBindings.sol";
import {IPolicyClient} from "./interfaces/IPolicyClient.sol";
import {IPolicyRegistry} from "./interfaces/IPolicyRegistry.sol";
import {Spending} from "./libraries/Spending.sol";

/// @notice Inherit this, call `_bindPolicy` from a constructor or a guarded initializer, and start each gated function
/// with `_requireAttestation`. Until it is bound, a client refuses every gated call.
/// @dev The registry takes a call from this contract as the client's own word. Never let a user make it call an address
/// of their choice: they could rebind it.
abstract contract PolicyClient is IPolicyClient, ERC165 {
    /// @custom:storage-location erc7201:policy-engine.storage.PolicyClient
    struct PolicyClientStorage {
        IPolicyRegistry registry;
    }

    // keccak256(abi.encode(uint256(keccak256("policy-engine.storage.PolicyClient")) - 1)) & ~bytes32(uint256(0xff))
    bytes32 private constant STORAGE_SLOT = 0x756de8320a13abf25bb4dfd9240b5a02ee6818988160b7db1a48f393bd1e2200;

    /// @inheritdoc IPolicyClient
    /// @dev A client that will never change registry can override this to return an immutable, which saves a cold
    /// storage read on every gated call.
    function policyRegistry() public view virtual returns (IPolicyRegistry) {
        return _policyClientStorage().registry;
    }

    /// @inheritdoc ERC165
    function supportsInterface(bytes4 interfaceId) public view virtual override returns (bool) {
        if (interfaceId == type(IPolicyClient).interfaceId) return true;
        return super.supportsInterface(interfaceId);
    }

    /// @dev Binds this contract, and voids its earlier attestations. The registry changes only with a new binding, so
    /// going back to an old registry revives nothing.
    /// @param intent The canonical JSON of a pinned intent, to publish it. Empty keeps it private.
    function _bindPolicy(IPolicyRegistry registry, Binding memory binding, bytes memory intent) internal {
        _setPolicyRegistry(registry);
        registry.bind(binding, intent);
    }

    /// @dev Leaves the registry, so that every gated call is refused until the next binding.
    function _unbindPolicy() internal {
        _setPolicyRegistry(IPolicyRegistry(address(0)));
    }

    /// @dev Spends an attestation of the sender, the value and `data`, or reverts.
    /// @param data The call as the policy sees it: a selector and every argument but the attestation. Encode it from
    /// the arguments that the function acts on, and never take it from the caller.
    /// @return digest The attestation's EIP-712 digest.
    function _requireAttestation(bytes calldata attestation, bytes memory data) internal returns (bytes32 digest) {
        return Spending.spend(_boundRegistry(), attestation, msg.sender, address(this), msg.value, keccak256(data));
    }

    /// @dev Spends a who-only attestation of the sender, or reverts. It covers no function, argument or value, so one
    /// such attestation opens any one who-only gate of this contract.
    function _requireWhoOnlyAttestation(bytes calldata attestation) internal returns (bytes32 digest) {
        return _boundRegistry().spendWhoOnly(attestation, msg.sender);
    }

    /// @dev Makes the attestation with this nonce unusable.
    function _cancelAttestation(uint88 nonce) internal {
        _boundRegistry().cancelNonce(nonce);
    }

    /// @dev Makes every outstanding attestation and mandate unusable.
    function _voidAttestations() internal {
        _boundRegistry().voidAttestations();
    }

    /// @dev The registry, for a gate of another shape than the two above. Reverts if the client is not bound.
    function _boundRegistry() internal view returns (IPolicyRegistry registry) {
        registry = policyRegistry();
        if (address(registry) == address(0)) revert PolicyNotBound();
    }

    function _setPolicyRegistry(IPolicyRegistry registry) private {
        if (registry == policyRegistry()) return;
        _policyClientStorage().registry = registry;
        if (registry != policyRegistry()) revert PolicyRegistryFixed(policyRegistry());
        emit PolicyRegistryChanged(registry);
    }

    function _policyClientStorage() private pure returns (PolicyClientStorage storage $) {
        assembly ("memory-safe") {
            $.slot := STORAGE_SLOT
        }
    }
}
