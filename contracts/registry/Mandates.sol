// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IMandates} from "../interfaces/IMandates.sol";

/// @notice The registry's revoked mandates.
abstract contract Mandates is IMandates {
    /// @inheritdoc IMandates
    mapping(address signer => mapping(uint256 nonce => bool)) public isMandateRevoked;

    /// @inheritdoc IMandates
    function revokeMandate(uint256 nonce) external {
        isMandateRevoked[msg.sender][nonce] = true;
        emit MandateRevoked(msg.sender, nonce);
    }
}
