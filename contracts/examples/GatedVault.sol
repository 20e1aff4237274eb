// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {OwnedPolicyClient} from "../OwnedPolicyClient.sol";

/// @notice Holds ether. Deposits and withdrawals both need an attestation.
contract GatedVault is OwnedPolicyClient {
    /// @notice The wei that each account can withdraw.
    mapping(address account => uint256) public balanceOf;

    event Deposited(address indexed account, uint256 amount);
    event Withdrawn(address indexed account, uint256 amount);

    error ValueMismatch(uint256 value, uint256 amount);
    error BalanceTooLow(uint256 balance, uint256 amount);

    constructor(address initialOwner) OwnedPolicyClient(initialOwner) {}

    /// @notice Takes `amount` wei, given an attestation of `deposit(amount)` with that value.
    function deposit(uint256 amount, bytes calldata attestation) external payable {
        _requireAttestation(attestation, abi.encodeWithSignature("deposit(uint256)", amount));
        if (msg.value != amount) revert ValueMismatch(msg.value, amount);
        balanceOf[msg.sender] += amount;
        emit Deposited(msg.sender, amount);
    }

    /// @notice Pays `amount` wei to the caller, given an attestation of `withdraw(amount)`.
    function withdraw(uint256 amount, bytes calldata attestation) external {
        _requireAttestation(attestation, abi.encodeWithSignature("withdraw(uint256)", amount));
        uint256 balance = balanceOf[msg.sender];
        if (amount > balance) revert BalanceTooLow(balance, amount);
        balanceOf[msg.sender] = balance - amount;
        emit Withdrawn(msg.sender, amount);
        Address.sendValue(payable(msg.sender), amount);
    }
}
