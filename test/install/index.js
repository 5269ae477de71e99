// Installs the stores and tools that the tests and the benchmark use, unless they are there.
import { unpackNewerDebian } from './newer-debian.js';
import { installStores } from './stores.js';
import { installToolchains } from './toolchains.js';

installStores();
unpackNewerDebian();
installToolchains();
