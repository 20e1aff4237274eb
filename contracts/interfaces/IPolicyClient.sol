// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IPolicyRegistry} from "./IPolicyRegistry.sol";

/// @title A contract that demands attestations
interface IPolicyClient {
    /// @notice The client bound itself in a registry other than the one before. Zero is none.
    event PolicyRegistryChanged(IPolicyRegistry indexed registry);

    /// @notice The client has no registry yet, so it refuses every gated call.
    error PolicyNotBound();
    /// @notice The client's registry is fixed in its code.
    error PolicyRegistryFixed(IPolicyRegistry registry);

    /// @notice The registry that holds this client's binding, or zero before it has one.
    function policyRegistry() external view returns (IPolicyRegistry);
}
