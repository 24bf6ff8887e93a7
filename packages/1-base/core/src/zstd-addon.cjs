// Only CommonJS can load a package both late and synchronously, bundled or not. A bundle must leave it external.
exports.loadZstdAddon = () => require('@toondepauw/node-zstd');
exports.loadPortable = () => require('fzstd');
