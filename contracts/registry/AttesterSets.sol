// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {AttesterSet, IAttesterSets} from "../interfaces/IAttesterSets.sol";
import {Hashing} from "../libraries/Hashing.sol";

/// @notice The registry's attester sets.
abstract contract AttesterSets is IAttesterSets {
    /// @param seal All that verification needs of the set, in one slot. See `_sealOf`.
    struct StoredSet {
        uint256 seal;
        address owner;
        uint24 version;
        uint8 threshold;
        address pendingOwner;
        address[] members;
    }

    uint256 private constant MAX_MEMBERS = 32;

    uint40 private _lastSetId;
    mapping(uint256 setId => StoredSet) private _sets;

    modifier onlySetOwner(uint40 setId) {
        address owner = _existingSet(setId).owner;
        if (msg.sender != owner) revert NotSetOwner(setId, owner);
        _;
    }

    /// @inheritdoc IAttesterSets
    function createAttesterSet(uint8 threshold, address[] calldata members) external returns (uint40 setId) {
        setId = ++_lastSetId;
        _sets[setId].owner = msg.sender;
        emit AttesterSetTransferred(setId, msg.sender);
        _setMembers(setId, threshold, members);
    }

    /// @inheritdoc IAttesterSets
    function updateAttesterSet(uint40 setId, uint8 threshold, address[] calldata members) external onlySetOwner(setId) {
        _setMembers(setId, threshold, members);
    }

    /// @inheritdoc IAttesterSets
    function transferAttesterSet(uint40 setId, address newOwner) external onlySetOwner(setId) {
        _sets[setId].pendingOwner = newOwner;
        emit AttesterSetOffered(setId, newOwner);
    }

    /// @inheritdoc IAttesterSets
    function acceptAttesterSet(uint40 setId) external {
        StoredSet storage set = _existingSet(setId);
        if (msg.sender != set.pendingOwner) revert NotPendingSetOwner(setId, set.pendingOwner);
        set.owner = msg.sender;
        delete set.pendingOwner;
        emit AttesterSetTransferred(setId, msg.sender);
    }

    /// @inheritdoc IAttesterSets
    function attesterSet(uint40 setId) external view returns (AttesterSet memory) {
        StoredSet storage set = _existingSet(setId);
        return AttesterSet(set.owner, set.pendingOwner, set.version, set.threshold, set.members);
    }

    function _existingSet(uint256 setId) internal view returns (StoredSet storage set) {
        set = _sets[setId];
        if (set.version == 0) revert UnknownAttesterSet(setId);
    }

    function _seal(uint256 setId) internal view returns (uint256) {
        return _sets[setId].seal;
    }

    /// @dev 192 bits of the hash of the members, who come with each attestation, then the version and the threshold.
    /// The threshold has 40 bits so that no number of signatures that fits in a block spills into the version.
    function _sealOf(bytes32 listHash, uint256 version, uint256 threshold) internal pure returns (uint256) {
        return (uint256(listHash) << 64) | (version << 40) | threshold;
    }

    function _setMembers(uint40 setId, uint8 threshold, address[] calldata members) private {
        if (members.length > MAX_MEMBERS) revert TooManyMembers(members.length, MAX_MEMBERS);
        if (threshold == 0) revert ThresholdOutOfRange(threshold, members.length);
        if (threshold > members.length) revert ThresholdOutOfRange(threshold, members.length);

        bytes32 listHash;
        address previous;
        for (uint256 i; i < members.length; ++i) {
            if (members[i] <= previous) revert MembersNotAscending(members[i]);
            previous = members[i];
            listHash = Hashing.addMember(listHash, uint160(previous));
        }

        StoredSet storage set = _sets[setId];
        uint24 version = ++set.version;
        set.threshold = threshold;
        set.seal = _sealOf(listHash, version, threshold);
        set.members = members;
        emit AttesterSetUpdated(setId, version, threshold, members);
    }
}
