// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC1155} from "@openzeppelin/contracts/token/ERC1155/ERC1155.sol";
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/ERC20Permit.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {ERC721} from "@openzeppelin/contracts/token/ERC721/ERC721.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {Multicall} from "@openzeppelin/contracts/utils/Multicall.sol";

/// @notice A token with every way of moving it that a wallet has to know of.
contract Coin is ERC20Permit, Multicall {
    mapping(address authorizer => mapping(bytes32 nonce => bool)) public authorizationState;

    error NotAuthorized();

    constructor() ERC20("Coin", "COIN") ERC20Permit("Coin") {}

    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    function increaseAllowance(address spender, uint256 added) external {
        _approve(msg.sender, spender, allowance(msg.sender, spender) + added);
    }

    function transferAndCall(address to, uint256 amount) external {
        _transfer(msg.sender, to, amount);
    }

    function transferWithAuthorization(
        address from,
        address to,
        uint256 value,
        uint256 validAfter,
        uint256 validBefore,
        bytes32 nonce,
        bytes calldata signature
    ) external {
        bytes32 typeHash = keccak256(
            "TransferWithAuthorization(address from,address to,uint256 value,uint256 validAfter,uint256 validBefore,bytes32 nonce)"
        );
        bytes32 digest = _hashTypedDataV4(
            keccak256(abi.encode(typeHash, from, to, value, validAfter, validBefore, nonce))
        );
        if (ECDSA.recover(digest, signature) != from || authorizationState[from][nonce]) revert NotAuthorized();
        authorizationState[from][nonce] = true;
        _transfer(from, to, value);
    }
}

/// @notice Permit2's approvals, and the views by which its signatures are seen to be used.
contract Allowances {
    struct Allowance {
        uint160 amount;
        uint48 expiration;
        uint48 nonce;
    }

    mapping(address owner => mapping(address token => mapping(address spender => Allowance))) public allowance;
    mapping(address owner => mapping(uint256 word => uint256)) public nonceBitmap;

    function approve(address token, address spender, uint160 amount, uint48 expiration) external {
        allowance[msg.sender][token][spender].amount = amount;
        allowance[msg.sender][token][spender].expiration = expiration;
    }

    function useAllowanceNonce(address owner, IERC20 token, address spender) external {
        ++allowance[owner][address(token)][spender].nonce;
    }

    function useTransferNonce(address owner, uint256 nonce) external {
        nonceBitmap[owner][nonce >> 8] |= 1 << (nonce & 255);
    }
}

contract Collectible is ERC721("Collectible", "ONE") {
    function mint(address to, uint256 id) external {
        _safeMint(to, id);
    }
}

contract Edition is ERC1155("") {
    function mint(address to, uint256 id) external {
        _mint(to, id, 1, "");
    }
}

/// @notice Takes any call until it is closed.
contract Shop {
    bool private _closed;

    error Closed(uint256 code);

    receive() external payable {
        if (_closed) revert Closed(7);
    }

    fallback(bytes calldata data) external payable returns (bytes memory) {
        if (_closed) revert Closed(7);
        return data;
    }

    function close() external {
        _closed = true;
    }
}
