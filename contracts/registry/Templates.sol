// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ITemplates} from "../interfaces/ITemplates.sol";

/// @notice The registry's templates.
abstract contract Templates is ITemplates {
    /// @inheritdoc ITemplates
    mapping(bytes32 templateId => uint256) public templateBlock;

    /// @inheritdoc ITemplates
    function registerTemplate(bytes calldata bytecode) external returns (bytes32 templateId) {
        templateId = sha256(bytecode);
        if (templateBlock[templateId] != 0) return templateId;
        templateBlock[templateId] = block.number;
        emit TemplateRegistered(templateId, bytecode);
    }
}
