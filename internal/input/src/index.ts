export { openInBrowser } from './browser.js';
export { decodeText, guessedEncodingOf, wideEncodingOf, withoutFinalNewline } from './decode.js';
export { type FieldRule, faultInFields, isPlainObject, isText, PRIVATE_URL, TEXT, tryParseJson } from './fields.js';
export { didYouMean } from './nearest.js';
export { askOnTerminal, hasTerminal } from './prompt.js';
export { HANDED_DOWN, readLimited, readUntil } from './stream.js';
export { isPrivateUrl, mayUseProxy, whyNoAnswer } from './url.js';
