// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Initializable} from "@openzeppelin/contracts/proxy/utils/Initializable.sol";
import {ERC1155Holder} from "@openzeppelin/contracts/token/ERC1155/utils/ERC1155Holder.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {IERC721} from "@openzeppelin/contracts/token/ERC721/IERC721.sol";
import {ERC721Holder} from "@openzeppelin/contracts/token/ERC721/utils/ERC721Holder.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {Pausable} from "@openzeppelin/contracts/utils/Pausable.sol";
import {Bound, Call, IBoundedWallet} from "./interfaces/IBoundedWallet.sol";
import {IPermit2Allowances} from "./interfaces/IPermit2Allowances.sol";
import {IPolicyRegistry} from "./interfaces/IPolicyRegistry.sol";
import {BoundedCalls} from "./libraries/BoundedCalls.sol";
import {Spending} from "./libraries/Spending.sol";
import {OwnedPolicyClient} from "./OwnedPolicyClient.sol";
import {PolicyClient} from "./PolicyClient.sol";

/// @notice A wallet that makes a call only with an attestation of exactly that call. Make one with
/// `PolicyWalletFactory`. It makes no call until its owner has bound it.
/// @dev It has no ERC-1271, since a signature could move its tokens without an attestation.
contract PolicyWallet is IBoundedWallet, OwnedPolicyClient, Initializable, Pausable, ERC721Holder, ERC1155Holder {
    address private immutable FACTORY = msg.sender;

    /// @notice Who may pause the wallet and revoke its allowances, beside its owner.
    address public guardian;
    /// @notice Who may call `execute` and `executeWithin`, beside the owner.
    mapping(address account => bool) public isAgent;

    /// @param attestation The attestation's EIP-712 digest, which its receipt has too.
    event Executed(bytes32 indexed attestation, address indexed caller, address indexed to, uint256 value);
    /// @param remaining What the spender could still have taken.
    event AllowanceRevoked(address indexed token, address indexed spender, address indexed permit2, uint256 remaining);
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
        _checkAgent();
        IPolicyRegistry registry = _boundRegistry();
        // The registry would take the call as the wallet's own word, and rebind it or burn its nonces.
        if (to == address(registry)) revert ForbiddenTarget(to);
        if (to == address(this)) revert ForbiddenTarget(to);
        bytes32 digest = Spending.spend(registry, attestation, msg.sender, to, value, keccak256(data));
        emit Executed(digest, msg.sender, to, value);
        if (!LowLevelCall.callNoReturn(to, value, data)) LowLevelCall.bubbleRevert();
        return LowLevelCall.returnData();
    }

    /// @inheritdoc IBoundedWallet
    function executeWithin(
        Call[] calldata calls,
        Bound[] calldata bounds,
        bytes calldata attestation
    ) external whenNotPaused {
        _checkAgent();
        IPolicyRegistry registry = _boundRegistry();
        bytes32 dataHash = keccak256(
            abi.encodeWithSignature("executeWithin((address,uint256,bytes)[],(address,uint256)[])", calls, bounds)
        );
        bytes32 digest = Spending.spend(registry, attestation, msg.sender, address(this), 0, dataHash);
        for (uint256 i; i < calls.length; ++i) {
            if (calls[i].to == address(registry)) revert ForbiddenTarget(calls[i].to);
            emit Executed(digest, msg.sender, calls[i].to, calls[i].value);
        }
        BoundedCalls.run(calls, bounds);
    }

    /// @notice Takes an ERC-20 allowance away. Like the two functions below, it is for the guardian and the owner,
    /// needs no attestation, and works during a pause.
    /// @dev To an NFT's contract the same `approve` would hand over token 0, but such a contract has no `allowance`.
    function revokeAllowance(IERC20 token, address spender) external {
        _checkGuardian();
        emit AllowanceRevoked(address(token), spender, address(0), token.allowance(address(this), spender));
        SafeERC20.forceApprove(token, spender, 0);
    }

    /// @notice Takes away an allowance that Permit2 keeps.
    function revokePermit2Allowance(IPermit2Allowances permit2, address token, address spender) external {
        _checkGuardian();
        (uint160 remaining, , ) = permit2.allowance(address(this), token, spender);
        emit AllowanceRevoked(token, spender, address(permit2), remaining);
        permit2.approve(token, spender, 0, 0);
    }

    /// @notice Takes away an approval of all of a collection's NFTs.
    function revokeOperator(IERC721 collection, address operator) external {
        _checkGuardian();
        collection.setApprovalForAll(operator, false);
    }

    /// @notice Stops `execute` and `executeWithin`, and voids every outstanding attestation.
    function pause() external {
        _checkGuardian();
        _pause();
        _voidIfBound();
    }

    /// @notice Allows calls again. What was attested during the pause is void too.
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
        if (interfaceId == type(IBoundedWallet).interfaceId) return true;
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

    function _checkAgent() private view {
        if (isAgent[msg.sender]) return;
        if (msg.sender != owner()) revert NotAgent(msg.sender);
    }

    function _checkGuardian() private view {
        if (msg.sender == guardian) return;
        if (msg.sender != owner()) revert NotGuardian(msg.sender);
    }
}
