// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice The part of Permit2 by which a wallet reads and sets an allowance.
interface IPermit2Allowances {
    /// @notice Sets what `spender` may take of `token`, until `expiration`.
    function approve(address token, address spender, uint160 amount, uint48 expiration) external;

    /// @notice What `spender` may take of the owner's `token`, and until when.
    function allowance(
        address owner,
        address token,
        address spender
    ) external view returns (uint160 amount, uint48 expiration, uint48 nonce);
}
