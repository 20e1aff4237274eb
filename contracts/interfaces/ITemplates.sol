// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @title Templates
/// @notice Publishes compiled policies, so that an attester needs only an RPC URL to learn one.
interface ITemplates {
    /// @notice `bytecode` was registered for the first time.
    event TemplateRegistered(bytes32 indexed templateId, bytes bytecode);

    /// @notice Registers a compiled policy. Anyone may, and registering again changes nothing.
    /// @return templateId The SHA-256 of `bytecode`.
    function registerTemplate(bytes calldata bytecode) external returns (bytes32 templateId);

    /// @notice The block that holds the template's `TemplateRegistered` event, or 0 if it is not registered.
    function templateBlock(bytes32 templateId) external view returns (uint256);
}
