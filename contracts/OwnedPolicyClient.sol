// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {Binding} from "./interfaces/IBindings.sol";
import {IPolicyRegistry} from "./interfaces/IPolicyRegistry.sol";
import {PolicyClient} from "./PolicyClient.sol";

/// @notice A client whose owner chooses the policy, for instance with `policy-engine bind`. The owner can bind any
/// policy at any time, so users trust the owner as far as they trust the policy.
abstract contract OwnedPolicyClient is PolicyClient, Ownable2Step {
    constructor(address initialOwner) Ownable(initialOwner) {}

    /// @notice Binds this contract, and voids its earlier attestations.
    /// @param intent The canonical JSON of a pinned intent, to publish it. Empty keeps it private.
    function bindPolicy(IPolicyRegistry registry, Binding calldata binding, bytes calldata intent) external onlyOwner {
        _bindPolicy(registry, binding, intent);
    }

    /// @notice Makes the attestation with this nonce unusable.
    function cancelAttestation(uint88 nonce) external onlyOwner {
        _cancelAttestation(nonce);
    }

    /// @notice Makes every outstanding attestation and mandate unusable.
    function voidAttestations() external onlyOwner {
        _voidAttestations();
    }
}
