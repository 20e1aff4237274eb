// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Initializable} from "@openzeppelin/contracts/proxy/utils/Initializable.sol";
import {ERC1155Holder} from "@openzeppelin/contracts/token/ERC1155/utils/ERC1155Holder.sol";
import {ERC721Holder} from "@openzeppelin/contracts/token/ERC721/utils/ERC721Holder.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {Pausable} from "@openzeppelin/contracts/utils/Pausable.sol";
import {IPolicyRegistry} from "./interfaces/IPolicyRegistry.sol";
import {Spending} from "./libraries/Spending.sol";
import {OwnedPolicyClient} from "./OwnedPolicyClient.sol";
import {PolicyClient} from "./PolicyClient.sol";

/// @notice A wallet that makes a call only with an attestation of exactly that call. Make one with
/// `PolicyWalletFactory`. It makes no call until its owner has bound it.
/// @dev It has no ERC-1271, since a signature could move its tokens without an attestation.
contract PolicyWallet is OwnedPolicyClient, Initializable, Pausable, ERC721Holder, ERC1155Holder {
    address private immutable FACTORY = msg.sender;

    /// @notice Who may pause the wallet, beside its owner.
    address public guardian;
    /// @notice Who may call `execute`, beside the owner.
    mapping(address account => bool) public isAgent;

    /// @param attestation The attestation's EIP-712 digest, which its receipt has too.
    event Executed(bytes32 indexed attestation, address indexed caller, address indexed to, uint256 value);
    event AgentSet(address indexed agent, bool allowed);
    event GuardianSet(address indexed guardian);

    error NotFactory(address caller);
    error NotAgent(address caller);
    error NotGuardian(address caller);
    error ForbiddenTarget(address to);

    /// @dev The implementation's owner is the factory, which has no way to act as one.
    constructor() OwnedPolicyClient(msg.sender) {
        _disableInitializers();
    }

    receive() external payable {}

    /// @notice Sets a clone up. The factory calls it in the transaction that makes the clone.
    function initialize(address initialOwner, address initialGuardian, address[] calldata agents) external initializer {
        if (msg.sender != FACTORY) revert NotFactory(msg.sender);
        if (initialOwner == address(0)) revert OwnableInvalidOwner(initialOwner);
        _transferOwnership(initialOwner);
        _setGuardian(initialGuardian);
        for (uint256 i; i < agents.length; ++i) _setAgent(agents[i], true);
    }

    /// @notice Calls `to` with `data` and `value` of the wallet's own ether. A revert is passed up.
    /// @param attestation Of this wallet as the client, the sender as `from`, and these `to`, `value` and `data`.
    function execute(
        address to,
        uint256 value,
        bytes calldata data,
        bytes calldata attestation
    ) external whenNotPaused returns (bytes memory result) {
        if (!isAgent[msg.sender]) {
            if (msg.sender != owner()) revert NotAgent(msg.sender);
        }
        IPolicyRegistry registry = _boundRegistry();
        // The registry would take the call as the wallet's own word, and rebind it or burn its nonces.
        if (to == address(registry)) revert ForbiddenTarget(to);
        if (to == address(this)) revert ForbiddenTarget(to);
        bytes32 digest = Spending.spend(registry, attestation, msg.sender, to, value, keccak256(data));
        emit Executed(digest, msg.sender, to, value);
        if (!LowLevelCall.callNoReturn(to, value, data)) LowLevelCall.bubbleRevert();
        return LowLevelCall.returnData();
    }

    /// @notice Stops `execute`, and voids every outstanding attestation.
    function pause() external {
        if (msg.sender != guardian) {
            if (msg.sender != owner()) revert NotGuardian(msg.sender);
        }
        _pause();
        _voidIfBound();
    }

    /// @notice Allows `execute` again. What was attested during the pause is void too.
    function unpause() external onlyOwner {
        _unpause();
        _voidIfBound();
    }

    /// @notice Names an agent, or dismisses one.
    function setAgent(address agent, bool allowed) external onlyOwner {
        _setAgent(agent, allowed);
    }

    /// @notice Names the guardian. Zero is none.
    function setGuardian(address newGuardian) external onlyOwner {
        _setGuardian(newGuardian);
    }

    /// @inheritdoc PolicyClient
    function supportsInterface(bytes4 interfaceId) public view override(PolicyClient, ERC1155Holder) returns (bool) {
        return super.supportsInterface(interfaceId);
    }

    function _setAgent(address agent, bool allowed) private {
        isAgent[agent] = allowed;
        emit AgentSet(agent, allowed);
    }

    function _setGuardian(address newGuardian) private {
        guardian = newGuardian;
        emit GuardianSet(newGuardian);
    }

    function _voidIfBound() private {
        if (address(policyRegistry()) != address(0)) _voidAttestations();
    }
}
