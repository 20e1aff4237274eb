// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice One call of a batch. `value` is of the wallet's own ether.
struct Call {
    address to;
    uint256 value;
    bytes data;
}

/// @notice The most by which a wallet's balance of an asset may fall. The zero address is the chain's own coin.
struct Bound {
    address asset;
    uint256 amount;
}

/// @notice A wallet that makes several calls as one, and reverts if more leaves it than was attested.
interface IBoundedWallet {
    /// @notice Makes the calls in order. If one fails or a bound is passed, none of them happens.
    /// @param attestation Of this wallet as the client and as `to`, the sender as `from`, no value, and the data
    /// `executeWithin(calls, bounds)`.
    function executeWithin(Call[] calldata calls, Bound[] calldata bounds, bytes calldata attestation) external;
}
