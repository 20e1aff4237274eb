// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Attestation} from "../../contracts/compat/IPredicateRegistry.sol";
import {PredicateClient} from "../../contracts/compat/PredicateClient.sol";
import {Binding} from "../../contracts/interfaces/IBindings.sol";
import {IPolicyRegistry} from "../../contracts/interfaces/IPolicyRegistry.sol";
import {PolicyClient} from "../../contracts/PolicyClient.sol";

/// @notice The work that every benchmarked deposit does.
abstract contract Deposits {
    mapping(address account => uint256) private _balances;

    event Deposited(address indexed account, uint256 amount);

    function _deposit(uint256 amount) internal {
        _balances[msg.sender] += amount;
        emit Deposited(msg.sender, amount);
    }
}

contract UngatedDeposits is Deposits {
    function deposit(uint256 amount) external payable {
        _deposit(amount);
    }
}

contract GatedDeposits is Deposits, PolicyClient {
    constructor(IPolicyRegistry registry, Binding memory binding) {
        _bindPolicy(registry, binding, "");
    }

    function deposit(uint256 amount, bytes calldata attestation) external payable {
        _requireAttestation(attestation, abi.encodeWithSignature("deposit(uint256)", amount));
        _deposit(amount);
    }
}

contract FixedRegistryDeposits is Deposits, PolicyClient {
    IPolicyRegistry private immutable REGISTRY;

    constructor(IPolicyRegistry registry, Binding memory binding) {
        REGISTRY = registry;
        _bindPolicy(registry, binding, "");
    }

    function deposit(uint256 amount, bytes calldata attestation) external payable {
        _requireAttestation(attestation, abi.encodeWithSignature("deposit(uint256)", amount));
        _deposit(amount);
    }

    function policyRegistry() public view override returns (IPolicyRegistry) {
        return REGISTRY;
    }
}

contract WhoOnlyDeposits is Deposits, PolicyClient {
    constructor(IPolicyRegistry registry, Binding memory binding) {
        _bindPolicy(registry, binding, "");
    }

    function deposit(uint256 amount, bytes calldata attestation) external payable {
        _requireWhoOnlyAttestation(attestation);
        _deposit(amount);
    }
}

contract PredicateDeposits is Deposits, PredicateClient {
    constructor(address registry, string memory policyID) {
        _initPredicateClient(registry, policyID);
    }

    function deposit(uint256 amount, Attestation calldata attestation) external payable {
        bytes memory data = abi.encodeWithSignature("deposit(uint256)", amount);
        require(_authorizeTransaction(attestation, data, msg.sender, msg.value), "Unauthorized");
        _deposit(amount);
    }
}
