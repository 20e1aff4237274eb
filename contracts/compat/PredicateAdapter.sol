// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {AttesterSet} from "../interfaces/IAttesterSets.sol";
import {Binding} from "../interfaces/IBindings.sol";
import {IPolicyRegistry} from "../interfaces/IPolicyRegistry.sol";
import {PolicyClient} from "../PolicyClient.sol";
import {Envelopes} from "./Envelopes.sol";
import {Attestation} from "./IPredicateRegistry.sol";
import {PolicyIds} from "./PolicyIds.sol";

/// @notice What `PredicateClient` and `BasicPredicateClient` share: a client that is bound by a policy ID string.
abstract contract PredicateAdapter is PolicyClient {
    /// @custom:storage-location erc7201:policy-engine.storage.PredicateAdapter
    struct PredicateAdapterStorage {
        IPolicyRegistry registry;
        string policyID;
    }

    // keccak256(abi.encode(uint256(keccak256("policy-engine.storage.PredicateAdapter")) - 1)) & ~bytes32(uint256(0xff))
    bytes32 private constant ADAPTER_SLOT = 0xa3aa7c70c9c541d5e9810c3df8a18d98ccc83868e091b9d4b4bf1757159bf200;

    /// @notice The client has no attester set yet, so the policy ID must name one: `TEMPLATE:SET`.
    error AttesterSetRequired();
    /// @notice The set with this ID has other members, another threshold or another owner in the new registry.
    error AttesterSetDiffers(uint40 setId);
    /// @notice The struct's `uuid`, `expiration` or `attester` is not that of the attestation in its `signature`.
    error AttestationMislabelled();

    /// @notice The policy ID as it was set.
    function getPolicyID() external view returns (string memory) {
        return _adapterStorage().policyID;
    }

    /// @notice The registry as it was set. `policyRegistry` is the same once there is a policy ID.
    function getRegistry() external view returns (address) {
        return address(_adapterStorage().registry);
    }

    function _initPredicateClient(address registry, string memory policyID) internal {
        _adapterStorage().registry = IPolicyRegistry(registry);
        _setPolicyID(policyID);
    }

    /// @dev Binds this contract, and voids its earlier attestations. A policy ID that names no set keeps the present
    /// one. An empty one unbinds, which refuses every gated call.
    function _setPolicyID(string memory policyID) internal {
        PredicateAdapterStorage storage $ = _adapterStorage();
        $.policyID = policyID;
        if (bytes(policyID).length == 0) return _unbindPolicy();
        (Binding memory binding, bytes memory intent) = PolicyIds.parse(policyID);
        if (binding.setId == 0) binding.setId = _presentSet();
        // Each registry numbers its own sets, and a stranger may hold this number in a new one.
        if (address(policyRegistry()) != address(0)) {
            if (_setHash(policyRegistry(), binding.setId) != _setHash($.registry, binding.setId)) {
                revert AttesterSetDiffers(binding.setId);
            }
        }
        _bindPolicy($.registry, binding, intent);
    }

    /// @dev Binds the same policy ID in another registry. If the set has another ID there, unbind first.
    function _setRegistry(address registry) internal {
        _initPredicateClient(registry, _adapterStorage().policyID);
    }

    /// @dev The registry has checked only `signature`. A contract may act on the other fields too.
    function _checkLabels(Attestation calldata attestation, bytes32 digest) internal pure returns (bool) {
        if (!Envelopes.isTruthful(attestation, digest)) revert AttestationMislabelled();
        return true;
    }

    function _presentSet() private view returns (uint40) {
        if (address(policyRegistry()) == address(0)) revert AttesterSetRequired();
        (Binding memory binding, , ) = policyRegistry().bindingOf(address(this));
        return binding.setId;
    }

    function _setHash(IPolicyRegistry registry, uint40 setId) private view returns (bytes32) {
        AttesterSet memory set = registry.attesterSet(setId);
        return keccak256(abi.encode(set.owner, set.threshold, set.members));
    }

    function _adapterStorage() private pure returns (PredicateAdapterStorage storage $) {
        assembly ("memory-safe") {
            $.slot := ADAPTER_SLOT
        }
    }
}
