// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/ERC20Permit.sol";
import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";

/// @notice Play money for trying wallets on a local chain. Anyone can mint it. Like USDC it has six decimals, takes
/// permits, and moves by EIP-3009 authorizations, which is how x402 pays.
contract ExampleDollar is ERC20Permit {
    /* solhint-disable max-line-length */
    bytes32 private constant AUTHORIZATION_TYPE = keccak256(
        "TransferWithAuthorization(address from,address to,uint256 value,uint256 validAfter,uint256 validBefore,bytes32 nonce)"
    );
    /* solhint-enable max-line-length */

    /// @notice Whether an authorization has been used.
    mapping(address authorizer => mapping(bytes32 nonce => bool)) public authorizationState;

    event AuthorizationUsed(address indexed authorizer, bytes32 indexed nonce);

    error NotValidNow();
    error AlreadyUsed();
    error WrongSigner();

    constructor() ERC20("Example dollar", "XUSD") ERC20Permit("Example dollar") {}

    /// @notice Makes new tokens.
    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    /// @notice Makes a transfer that `from` has signed. An account with code is asked by ERC-1271, as USDC asks it.
    function transferWithAuthorization(
        address from,
        address to,
        uint256 value,
        uint256 validAfter,
        uint256 validBefore,
        bytes32 nonce,
        uint8 v,
        bytes32 r,
        bytes32 s
    ) external {
        if (block.timestamp <= validAfter) revert NotValidNow();
        if (block.timestamp >= validBefore) revert NotValidNow();
        if (authorizationState[from][nonce]) revert AlreadyUsed();
        bytes32 digest = _hashTypedDataV4(
            keccak256(abi.encode(AUTHORIZATION_TYPE, from, to, value, validAfter, validBefore, nonce))
        );
        if (!SignatureChecker.isValidSignatureNow(from, digest, abi.encodePacked(r, s, v))) revert WrongSigner();
        authorizationState[from][nonce] = true;
        emit AuthorizationUsed(from, nonce);
        _transfer(from, to, value);
    }

    /// @inheritdoc ERC20
    function decimals() public pure override returns (uint8) {
        return 6;
    }
}
