// SPDX-License-Identifier: MIT
// solhint-disable one-contract-per-file
pragma solidity ^0.8.28;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {BasicPredicateClient} from "../compat/BasicPredicateClient.sol";
import {Attestation} from "../compat/IPredicateRegistry.sol";
import {PredicateAdapter} from "../compat/PredicateAdapter.sol";
import {PredicateClient} from "../compat/PredicateClient.sol";

/// @notice Holds ether for those who were let in. Leaving needs no attestation.
abstract contract ScreenedVault is PredicateAdapter, Ownable {
    /// @notice The wei that each account can withdraw.
    mapping(address account => uint256) public balanceOf;

    event Deposited(address indexed account, uint256 amount);

    error Refused();

    constructor(address initialOwner, address registry, string memory policyID) Ownable(initialOwner) {
        _initPredicateClient(registry, policyID);
    }

    /// @notice Pays the caller its whole balance.
    function withdraw() external {
        uint256 amount = balanceOf[msg.sender];
        delete balanceOf[msg.sender];
        Address.sendValue(payable(msg.sender), amount);
    }

    function setPolicyID(string calldata policyID) external onlyOwner {
        _setPolicyID(policyID);
    }

    function setRegistry(address registry) external onlyOwner {
        _setRegistry(registry);
    }

    function _credit() internal {
        balanceOf[msg.sender] += msg.value;
        emit Deposited(msg.sender, msg.value);
    }
}

/// @notice Its policy judges who deposits.
contract BasicPredicateVault is ScreenedVault, BasicPredicateClient {
    constructor(
        address initialOwner,
        address registry,
        string memory policyID
    ) ScreenedVault(initialOwner, registry, policyID) {}

    function deposit(Attestation calldata attestation) external payable {
        require(_authorizeTransaction(attestation, msg.sender), Refused());
        _credit();
    }
}

/// @notice Its policy also sees `_deposit(uint256)` and the value.
contract PredicateVault is ScreenedVault, PredicateClient {
    error ValueMismatch(uint256 value, uint256 amount);

    constructor(
        address initialOwner,
        address registry,
        string memory policyID
    ) ScreenedVault(initialOwner, registry, policyID) {}

    function deposit(uint256 amount, Attestation calldata attestation) external payable {
        bytes memory data = abi.encodeWithSignature("_deposit(uint256)", amount);
        require(_authorizeTransaction(attestation, data, msg.sender, msg.value), Refused());
        if (msg.value != amount) revert ValueMismatch(msg.value, amount);
        _credit();
    }
}
