// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {IPolicyRegistry} from "./interfaces/IPolicyRegistry.sol";
import {Mandates} from "./registry/Mandates.sol";
import {Verification} from "./registry/Verification.sol";

/// @notice Templates, attester sets, bindings and verification, for every client on a chain.
contract PolicyRegistry is Verification, Mandates, IPolicyRegistry {
    constructor() EIP712("PolicyRegistry", "1") {}
}
