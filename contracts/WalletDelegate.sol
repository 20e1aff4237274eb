// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {ERC1155Holder} from "@openzeppelin/contracts/token/ERC1155/utils/ERC1155Holder.sol";
import {ERC721Holder} from "@openzeppelin/contracts/token/ERC721/utils/ERC721Holder.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {Bound, Call} from "./interfaces/IBoundedWallet.sol";
import {BoundedCalls} from "./libraries/BoundedCalls.sol";

/// @notice The code that a vault wallet delegates to by EIP-7702, so that the chain enforces its bounds. Only the
/// wallet's own key can make it act. It has no storage, no owner and nothing to initialise.
/// @dev Other contracts treat an account with code as a contract. The rest of this one keeps the wallet able to take
/// ether and NFTs, and keeps its signatures good.
contract WalletDelegate is IERC1271, ERC721Holder, ERC1155Holder {
    error NotSelf(address caller);

    receive() external payable {}

    /// @notice Takes a payment that carries a note, as an account without code does.
    fallback() external payable {}

    /// @notice Makes the calls in order. If one fails or a bound is passed, none of them happens.
    function executeWithin(Call[] calldata calls, Bound[] calldata bounds) external {
        if (msg.sender != address(this)) revert NotSelf(msg.sender);
        BoundedCalls.run(calls, bounds);
    }

    /// @inheritdoc IERC1271
    function isValidSignature(bytes32 hash, bytes calldata signature) external view returns (bytes4) {
        (address signer, , ) = ECDSA.tryRecoverCalldata(hash, signature);
        if (signer == address(this)) return IERC1271.isValidSignature.selector;
        return 0xffffffff;
    }
}
