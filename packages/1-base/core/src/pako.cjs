// `require` loads it on first use, in synchronous code.
exports.loadPako = () => require('pako');
