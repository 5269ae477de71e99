// For the command, so that it finds a service's entries where this package does. It is not a public interface.
export { getServiceKeyring, serviceOptions } from './keyrings.js';
