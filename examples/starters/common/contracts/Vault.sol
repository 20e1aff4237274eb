// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {OwnedPolicyClient} from "policy-engine/contracts/OwnedPolicyClient.sol";

/// @notice Takes the deposits that its policy allows. Anyone may take their own out again.
contract Vault is OwnedPolicyClient {
    mapping(address account => uint256) public balanceOf;

    event Deposited(address indexed account, uint256 amount);

    error TransferFailed();

    constructor() OwnedPolicyClient(msg.sender) {}

    /// @dev The gate hashes the call as the policy declares it, without the attestation. It adds the sender and the value.
    function deposit(bytes calldata attestation) external payable {
        _requireAttestation(attestation, abi.encodeWithSignature("deposit()"));
        balanceOf[msg.sender] += msg.value;
        emit Deposited(msg.sender, msg.value);
    }

    function withdraw(uint256 amount) external {
        balanceOf[msg.sender] -= amount;
        (bool sent, ) = msg.sender.call{value: amount}("");
        if (!sent) revert TransferFailed();
    }
}
