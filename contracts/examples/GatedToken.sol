// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20, IERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {OwnedPolicyClient} from "../OwnedPolicyClient.sol";

/// @notice An ERC-20 of fixed supply that moves only with an attestation.
contract GatedToken is ERC20, OwnedPolicyClient {
    /// @notice Use `attestedTransfer` or `attestedTransferFrom`.
    error AttestationRequired();

    constructor(
        string memory name_,
        string memory symbol_,
        address initialOwner,
        uint256 supply
    ) ERC20(name_, symbol_) OwnedPolicyClient(initialOwner) {
        _mint(initialOwner, supply);
    }

    /// @notice Transfers, given an attestation of `transfer(to, amount)`.
    function attestedTransfer(address to, uint256 amount, bytes calldata attestation) external returns (bool) {
        _requireAttestation(attestation, abi.encodeCall(IERC20.transfer, (to, amount)));
        return super.transfer(to, amount);
    }

    /// @notice Spends an allowance, given an attestation of `transferFrom(from, to, amount)`.
    function attestedTransferFrom(
        address from,
        address to,
        uint256 amount,
        bytes calldata attestation
    ) external returns (bool) {
        _requireAttestation(attestation, abi.encodeCall(IERC20.transferFrom, (from, to, amount)));
        return super.transferFrom(from, to, amount);
    }

    /// @notice Always reverts.
    function transfer(address, uint256) public pure override returns (bool) {
        revert AttestationRequired();
    }

    /// @notice Always reverts.
    function transferFrom(address, address, uint256) public pure override returns (bool) {
        revert AttestationRequired();
    }
}
