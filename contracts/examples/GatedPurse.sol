// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {OwnedPolicyClient} from "../OwnedPolicyClient.sol";

/// @notice Holds its owner's ether, which others spend with an attestation. With the owner as its intent signer,
/// each mandate lets one agent shop within the owner's terms.
contract GatedPurse is OwnedPolicyClient {
    event Bought(address indexed agent, address indexed seller, uint256 price, string item);

    constructor(address initialOwner) payable OwnedPolicyClient(initialOwner) {}

    receive() external payable {}

    /// @notice Pays `price` wei to `seller`, given an attestation of `buy(seller, price, item)`.
    /// @dev The payment carries no calldata, and the registry takes no such call, so a seller cannot rebind the purse.
    function buy(address payable seller, uint256 price, string calldata item, bytes calldata attestation) external {
        _requireAttestation(attestation, abi.encodeWithSignature("buy(address,uint256,string)", seller, price, item));
        emit Bought(msg.sender, seller, price, item);
        Address.sendValue(seller, price);
    }

    /// @notice Pays `amount` wei back to the owner.
    function withdraw(uint256 amount) external onlyOwner {
        Address.sendValue(payable(msg.sender), amount);
    }
}
