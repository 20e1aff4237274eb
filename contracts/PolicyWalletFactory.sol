// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Clones} from "@openzeppelin/contracts/proxy/Clones.sol";
import {PolicyWallet} from "./PolicyWallet.sol";

/// @notice Makes policy wallets at addresses that are known beforehand. It has no owner.
contract PolicyWalletFactory {
    /// @notice The code that every wallet runs.
    address public immutable IMPLEMENTATION = address(new PolicyWallet());

    event WalletCreated(address indexed wallet, address indexed owner);

    /// @notice Clones and initialises a wallet. Anyone may call it.
    /// @param salt Any number, to tell apart wallets that are otherwise alike.
    function createWallet(
        address owner,
        address guardian,
        address[] calldata agents,
        uint256 salt
    ) external returns (address wallet) {
        wallet = Clones.cloneDeterministic(IMPLEMENTATION, _saltOf(owner, guardian, agents, salt));
        emit WalletCreated(wallet, owner);
        PolicyWallet(payable(wallet)).initialize(owner, guardian, agents);
    }

    /// @notice Where `createWallet` puts the wallet with these arguments.
    function walletAddress(
        address owner,
        address guardian,
        address[] calldata agents,
        uint256 salt
    ) external view returns (address) {
        return Clones.predictDeterministicAddress(IMPLEMENTATION, _saltOf(owner, guardian, agents, salt));
    }

    /// @dev It covers every argument, so whoever gets in first can only make the same wallet.
    function _saltOf(
        address owner,
        address guardian,
        address[] calldata agents,
        uint256 salt
    ) private pure returns (bytes32) {
        return keccak256(abi.encode(owner, guardian, agents, salt));
    }
}
