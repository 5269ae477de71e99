/** A module with all that it imports, as the text of one script. See `scripts/program-text.js`. */
declare module '*?text' {
  const text: string;
  export default text;
}
