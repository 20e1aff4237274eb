// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {Bound, Call} from "../interfaces/IBoundedWallet.sol";

/// @notice Makes a wallet's calls, and reverts if its balance of an asset falls by more than that asset's bound.
library BoundedCalls {
    /// @param sent By how much the balance fell.
    error BoundExceeded(address asset, uint256 bound, uint256 sent);
    error BalanceUnreadable(address asset);
    error TokenReturnedFalse(address token);
    error CallToSelf();

    /// @dev It compares balances, so it sees what leaves by any route: an allowance, a fee on top or a token that logs
    /// nothing. A call's revert is passed up.
    function run(Call[] calldata calls, Bound[] calldata bounds) internal {
        uint256[] memory before = new uint256[](bounds.length);
        for (uint256 i; i < bounds.length; ++i) before[i] = _balanceOf(bounds[i].asset);
        for (uint256 i; i < calls.length; ++i) _call(calls[i]);
        for (uint256 i; i < bounds.length; ++i) _check(bounds[i], before[i]);
    }

    function _call(Call calldata call) private {
        address to = call.to;
        // A wallet trusts calls from itself, and a batch inside a batch would hide its calls from the policy.
        if (to == address(this)) revert CallToSelf();
        bytes calldata data = call.data;
        (bool success, bytes32 result, ) = LowLevelCall.callReturn64Bytes(to, call.value, data);
        if (!success) LowLevelCall.bubbleRevert();
        if (result != 0) return;
        if (LowLevelCall.returnDataSize() < 32) return;
        if (_returnsSuccess(bytes4(data))) revert TokenReturnedFalse(to);
    }

    /// @dev ERC-20 lets these functions report a failure by returning false.
    function _returnsSuccess(bytes4 selector) private pure returns (bool) {
        if (selector == IERC20.transfer.selector) return true;
        if (selector == IERC20.transferFrom.selector) return true;
        return selector == IERC20.approve.selector;
    }

    function _check(Bound calldata bound, uint256 before) private view {
        address asset = bound.asset;
        uint256 left = _balanceOf(asset);
        if (left >= before) return;
        if (before - left > bound.amount) revert BoundExceeded(asset, bound.amount, before - left);
    }

    function _balanceOf(address asset) private view returns (uint256 amount) {
        if (asset == address(0)) return address(this).balance;
        bytes4 selector = IERC20.balanceOf.selector;
        bool answered;
        assembly ("memory-safe") {
            mstore(0x00, selector)
            mstore(0x04, address())
            answered := staticcall(gas(), asset, 0x00, 0x24, 0x00, 0x20)
            answered := and(answered, gt(returndatasize(), 0x1f))
            amount := mload(0x00)
        }
        if (!answered) revert BalanceUnreadable(asset);
    }
}
