import { defineBackend } from '@passwd-keyring/api';
import { about } from './about.js';
import { openStore } from './store.js';

export default defineBackend<object>({ ...about, open: openStore });
