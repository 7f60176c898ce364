// What one configuration may hold. docs/reference/configuration.md states the same numbers.

export const MAX_FILE_BYTES = 8 * 1024 * 1024;
/** Parts of one key, whether nested or dotted. */
export const MAX_DEPTH = 64;
export const MAX_KEY_LENGTH = 1024;
/** Keys and list items in one file, with YAML aliases expanded. */
export const MAX_VALUES = 250_000;
/** Characters that aliases, or placeholders, may add up to. */
export const MAX_EXPANDED_LENGTH = 16 * 1024 * 1024;
export const MAX_PLACEHOLDER_DEPTH = 32;
export const MAX_PROFILES = 64;
