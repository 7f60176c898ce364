// Eureka's XML comes from XStream, which spells any text as an element's name.

/** Every parser takes these. A colon would be read as a namespace, and fail the whole document. */
const NEEDS_ESCAPE = /^[\d.-]|[^A-Za-z\d.\u00C0-\u00D6\u00D8-\u00F6\u00F8-\u00FF\u4E00-\u9FA5-]/g;

export function escapeName(name: string): string {
  return name.replace(NEEDS_ESCAPE, (character) => {
    if (character === '_') return '__';
    if (character === '$') return '_-';
    return `_.${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

/** An underscore that starts no escape stays, as only Java clients escape at all. */
export function unescapeName(name: string): string {
  return name.replace(/_(?:_|-|\.([\da-f]{4}))/gi, (escape, code: string | undefined) => {
    if (code) return String.fromCharCode(parseInt(code, 16));
    return escape === '__' ? '_' : '$';
  });
}
