// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";

/// @notice A stand-in for an exchange's router, for trying wallets on a local chain. It sells its own ether for one
/// token, at a fixed price.
contract ExampleRouter {
    /// @notice The token that it takes.
    IERC20 public immutable TOKEN;
    /// @notice The wei that it pays for the token's smallest unit.
    uint256 public immutable PRICE;

    constructor(IERC20 token, uint256 price) payable {
        (TOKEN, PRICE) = (token, price);
    }

    /// @notice Draws `amount` on the sender's allowance, and pays `recipient` for it.
    function swap(uint256 amount, address payable recipient) external {
        SafeERC20.safeTransferFrom(TOKEN, msg.sender, address(this), amount);
        Address.sendValue(recipient, amount * PRICE);
    }
}
