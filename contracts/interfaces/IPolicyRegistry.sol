// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IAttesterSets} from "./IAttesterSets.sol";
import {IBindings} from "./IBindings.sol";
import {IMandates} from "./IMandates.sol";
import {ITemplates} from "./ITemplates.sol";
import {IVerification} from "./IVerification.sol";

/// @title The policy registry
/// @notice It has no owner and no proxy.
// solhint-disable-next-line no-empty-blocks
interface IPolicyRegistry is ITemplates, IAttesterSets, IBindings, IVerification, IMandates {}
