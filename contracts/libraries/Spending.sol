// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IVerification} from "../interfaces/IVerification.sol";

/// @notice A client's call to the registry, which every gated call pays for.
library Spending {
    /// @dev `registry.spend(attestation, from, to, value, dataHash)`, without the general encoder and decoder. Like
    /// that call, it passes a revert up, and reverts if no digest comes back, as from an address without code.
    function spend(
        IVerification registry,
        bytes calldata attestation,
        address from,
        address to,
        uint256 value,
        bytes32 dataHash
    ) internal returns (bytes32 digest) {
        bytes4 selector = IVerification.spend.selector;
        assembly ("memory-safe") {
            let start := mload(0x40)
            mstore(start, selector)
            mstore(add(start, 0x04), 0xa0)
            mstore(add(start, 0x24), shr(96, shl(96, from)))
            mstore(add(start, 0x44), shr(96, shl(96, to)))
            mstore(add(start, 0x64), value)
            mstore(add(start, 0x84), dataHash)
            mstore(add(start, 0xa4), attestation.length)
            calldatacopy(add(start, 0xc4), attestation.offset, attestation.length)
            let success := call(gas(), registry, 0, start, add(0xc4, attestation.length), 0x00, 0x20)
            if iszero(and(success, gt(returndatasize(), 0x1f))) {
                returndatacopy(start, 0, returndatasize())
                revert(start, returndatasize())
            }
            digest := mload(0x00)
        }
    }
}
