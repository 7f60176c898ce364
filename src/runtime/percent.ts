/** Undoes percent-encoding, and leaves a text with a bad escape as it is. */
export function decodeLeniently(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
