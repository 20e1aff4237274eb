// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Binding, IBindings} from "../interfaces/IBindings.sol";
import {Hashing} from "../libraries/Hashing.sol";
import {Packing} from "../libraries/Packing.sol";
import {AttesterSets} from "./AttesterSets.sol";
import {Templates} from "./Templates.sol";

/// @notice The registry's bindings.
abstract contract Bindings is Templates, AttesterSets, IBindings {
    struct StoredBinding {
        Binding binding;
        uint24 epoch;
        uint232 boundBlock;
    }

    mapping(address client => StoredBinding) private _bindings;

    /// @dev Lets verification read a whole binding from one slot. An attestation brings the small fields, and they make
    /// the key, so only the true ones find an entry. The value is the binding's EIP-712 struct hash. Under an intent
    /// signer that hash differs with each mandate, and the value is the template ID. A bound client has one entry.
    mapping(uint256 key => bytes32) private _live;

    /// @inheritdoc IBindings
    function bind(Binding calldata binding, bytes calldata intent) external {
        if (templateBlock[binding.templateId] == 0) revert UnknownTemplate(binding.templateId);
        _existingSet(binding.setId);
        if (binding.maxLifetime == 0) revert ZeroLifetime();
        bool pinned = binding.intentHash != 0;
        bool mandated = binding.intentSigner != address(0);
        if (pinned == mandated) revert AmbiguousIntent(binding.intentHash, binding.intentSigner);
        if (intent.length != 0) {
            bytes32 published = Hashing.intent(intent);
            if (published != binding.intentHash) revert IntentHashMismatch(binding.intentHash, published);
        }

        StoredBinding storage stored = _bindings[msg.sender];
        _endEpoch(stored);
        stored.binding = binding;
        // No chain reaches 2^232 blocks.
        stored.boundBlock = uint232(block.number);
        emit Bound(msg.sender, _startEpoch(stored), binding, intent);
    }

    /// @inheritdoc IBindings
    function voidAttestations() external {
        StoredBinding storage stored = _existingBinding(msg.sender);
        _endEpoch(stored);
        emit AttestationsVoided(msg.sender, _startEpoch(stored));
    }

    /// @inheritdoc IBindings
    function bindingOf(
        address client
    ) external view returns (Binding memory binding, uint24 epoch, uint256 boundBlock) {
        StoredBinding storage stored = _bindings[client];
        return (stored.binding, stored.epoch, stored.boundBlock);
    }

    function _existingBinding(address client) internal view returns (StoredBinding storage stored) {
        stored = _bindings[client];
        if (stored.epoch == 0) revert NotBound(client);
    }

    /// @dev The client's entry in `_live` if these are its terms now, and otherwise zero.
    function _liveBinding(address client, uint256 terms) internal view returns (bytes32) {
        return _live[(uint256(uint160(client)) << 96) | terms];
    }

    function _endEpoch(StoredBinding storage stored) private {
        delete _live[_callerKey(stored)];
    }

    function _startEpoch(StoredBinding storage stored) private returns (uint24 epoch) {
        epoch = ++stored.epoch;
        Binding storage binding = stored.binding;
        bytes32 entry = binding.templateId;
        if (binding.intentSigner == address(0)) {
            entry = Hashing.binding(entry, binding.intentHash, binding.setId, epoch, binding.maxLifetime);
        }
        _live[_callerKey(stored)] = entry;
    }

    /// @dev The caller's address, then its terms as `Packing.terms` reads them from an attestation.
    function _callerKey(StoredBinding storage stored) private view returns (uint256 key) {
        Binding storage binding = stored.binding;
        key = (uint256(binding.setId) << 48) | (uint256(stored.epoch) << 24) | binding.maxLifetime;
        if (binding.intentSigner != address(0)) key |= Packing.MANDATED;
        key |= uint256(uint160(msg.sender)) << 96;
    }
}
