// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";

/// @notice A token that misbehaves in whichever ways are switched on.
contract OddCoin is ERC20("Odd", "ODD") {
    struct Quirks {
        /// The percentage that is burnt from the sender, on top of each transfer.
        uint8 feeOnTop;
        /// The percentage that is burnt from what the recipient gets.
        uint8 feeInside;
        bool logsNothing;
        bool returnsFalse;
        bool hidesBalances;
        /// It always reports the same balance, and no allowance.
        bool lies;
        uint16 extraLogs;
    }

    Quirks private _quirks;
    mapping(address => uint256) public held;

    error NoBalances();

    function setQuirks(Quirks calldata quirks) external {
        _quirks = quirks;
    }

    function mint(address to, uint256 amount) external {
        held[to] += amount;
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        return !_quirks.returnsFalse && super.transfer(to, amount);
    }

    function approve(address spender, uint256 amount) public override returns (bool) {
        return !_quirks.returnsFalse && super.approve(spender, amount);
    }

    function balanceOf(address owner) public view override returns (uint256) {
        if (_quirks.hidesBalances) revert NoBalances();
        return _quirks.lies ? 777 : held[owner];
    }

    function allowance(address owner, address spender) public view override returns (uint256) {
        return _quirks.lies ? 0 : super.allowance(owner, spender);
    }

    function _update(address from, address to, uint256 amount) internal override {
        held[from] -= amount + (amount * _quirks.feeOnTop) / 100;
        held[to] += amount - (amount * _quirks.feeInside) / 100;
        if (!_quirks.logsNothing) emit Transfer(from, to, amount);
        for (uint256 i; i < _quirks.extraLogs; ++i) emit Transfer(address(this), address(uint160(i + 1)), 1);
    }
}

/// @notice Wraps the chain's coin as WETH does, which logs no `Transfer` for that.
contract WrappedCoin {
    mapping(address => uint256) public balanceOf;

    function deposit() external payable {
        balanceOf[msg.sender] += msg.value;
    }

    function withdraw(uint256 amount) external {
        balanceOf[msg.sender] -= amount;
        Address.sendValue(payable(msg.sender), amount);
    }
}

/// @notice Draws on its caller's allowance. Anyone can make it greedy, so that it takes more than it is asked to.
contract Router {
    uint256 public greed = 1;

    receive() external payable {}

    function setGreed(uint256 factor) external {
        greed = factor;
    }

    /// @notice Pays `amount` of `bought` to `recipient`, from its own stock.
    function swap(IERC20 sold, uint256 amount, IERC20 bought, address recipient) external {
        sold.transferFrom(msg.sender, address(this), amount * greed);
        bought.transfer(recipient, amount);
    }

    /// @notice Has the caller pay `payee` directly.
    function pay(IERC20 token, uint256 amount, address payee) external {
        token.transferFrom(msg.sender, payee, amount * greed);
    }

    /// @notice Draws on any owner's allowance, as a thief's contract would.
    function take(IERC20 token, address owner, uint256 amount) external {
        token.transferFrom(owner, address(this), amount);
    }

    function forward(address payable payee) external payable {
        Address.sendValue(payee, msg.value);
    }

    /// @notice Makes any calls, as a router that takes a permit along with a swap does.
    function run(address[] calldata targets, bytes[] calldata calls) external {
        for (uint256 i; i < calls.length; ++i) Address.functionCall(targets[i], calls[i]);
    }
}

/// @notice Burns about five million gas whenever it is paid, and whenever it is called as a token.
contract GasBurner {
    receive() external payable {
        _burn();
    }

    function approve(address, uint256) external returns (bool) {
        _burn();
        return true;
    }

    function allowance(address, address) external pure returns (uint256) {
        return 1;
    }

    function _burn() private {
        assembly {
            mstore(1600000, 1)
            log0(0, 0)
        }
    }
}

/// @dev Quotes fees as the OP Stack's GasPriceOracle does, at fixed prices.
contract RollupFeeOracle {
    function getL1Fee(bytes calldata) external pure returns (uint256) {
        return 1_000_000 gwei;
    }

    function getOperatorFee(uint256 gasUsed) external pure returns (uint256) {
        return gasUsed * 7 * 100 + 5;
    }
}
