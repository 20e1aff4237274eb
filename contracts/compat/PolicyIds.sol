// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Base58} from "@openzeppelin/contracts/utils/Base58.sol";
import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {Binding} from "../interfaces/IBindings.sol";

/// @notice Reads a binding from a policy ID string: `TEMPLATE[:SET[:LIFETIME[:INTENT]]]`. The template ID is in base58,
/// and the longest life in seconds. The intent is its canonical JSON, to publish it, or its hash in hex.
library PolicyIds {
    using Bytes for bytes;

    uint24 private constant DEFAULT_LIFETIME = 600;

    /// @notice This part of the policy ID is not a template ID, or not a hash.
    error MalformedPolicyID(string part);

    /// @return binding Its set ID is zero if the string names none.
    /// @return intent What to publish.
    function parse(string memory policyID) internal pure returns (Binding memory binding, bytes memory intent) {
        (bytes memory part, bytes memory rest) = _split(bytes(policyID));
        // Predicate's own IDs have a hyphen, and the decoder's error for one is in no ABI.
        if (part.indexOf("-") != type(uint256).max) revert MalformedPolicyID(string(part));
        bytes memory templateId = Base58.decode(string(part));
        if (templateId.length != 32) revert MalformedPolicyID(string(part));
        binding.templateId = bytes32(templateId);

        (part, rest) = _split(rest);
        binding.setId = SafeCast.toUint40(Strings.parseUint(string(part)));

        (part, intent) = _split(rest);
        binding.maxLifetime = DEFAULT_LIFETIME;
        if (part.length != 0) binding.maxLifetime = SafeCast.toUint24(Strings.parseUint(string(part)));

        if (intent.length == 0) intent = "{}";
        if (intent[0] == "{") {
            binding.intentHash = keccak256(abi.encodePacked("policy-engine/intent/v1:", intent));
        } else {
            if (intent.length != 66) revert MalformedPolicyID(string(intent));
            binding.intentHash = bytes32(Strings.parseHexUint(string(intent)));
            intent = "";
        }
    }

    function _split(bytes memory text) private pure returns (bytes memory head, bytes memory rest) {
        uint256 colon = text.indexOf(":");
        if (colon == type(uint256).max) return (text, "");
        return (text.slice(0, colon), text.slice(colon + 1));
    }
}
