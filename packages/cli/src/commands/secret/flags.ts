// The flags that several of the `secret` commands take.

import { InvalidArgumentError, Option } from 'commander';
import { collect, DATE_EXAMPLES, parseDate, wholeNumber } from '../../flags.js';

export const FORMATS = ['password', 'api-key', 'token', 'hex', 'uuid'] as const;
export const PROVIDERS = ['github', 'stripe', 'openai', 'aws'] as const;

function dateArgument(value: string): Date {
  const date = parseDate(value);
  if (!date) throw new InvalidArgumentError(`It must be ${DATE_EXAMPLES}.`);
  return date;
}

export const tagOption = new Option('--tag <tag>', 'a tag; may be repeated').argParser(collect);
export const descriptionOption = new Option('--description <text>', 'what it is for');
export const providerOption = new Option('--provider <name>', 'who issued it, for validate').choices([
  ...PROVIDERS,
  'none',
]);

export const ttlOption = new Option('--ttl <duration>', 'how long each value lasts, such as 90d, or "never"');
export const expiresOption = new Option('--expires <date>', 'when this value expires, such as 2030-01-31')
  .argParser(dateArgument)
  .conflicts('ttl');

export const rotationFormatOption = new Option(
  '--rotation-format <format>',
  'let it be regenerated in this format',
).choices([...FORMATS, 'none']);
export const rotationLengthOption = new Option('--rotation-length <n>', 'the length of those values').argParser(
  wholeNumber(8, 4096),
);
export const rotationPrefixOption = new Option('--rotation-prefix <text>', 'what they begin with');

export const lengthOption = new Option('--length <n>', 'its length, without the prefix').argParser(
  wholeNumber(8, 4096),
);
export const prefixOption = new Option('--prefix <text>', 'what it begins with');

export const outputOption = new Option('-o, --output <file>', 'write it to a private file');
export const overwriteFileOption = new Option('--overwrite', 'replace that file if it exists');
export const dryRunOption = new Option('--dry-run', 'tell what would be done');
