<template>
  <table :id="name" class="propagule-table">
    <thead>
      <tr><th v-for="title in header" :class="{changed: changed.includes(title)}">{{ title }}</th></tr>
    </thead>
    <tbody>
      <tr v-for="row in rows">
        <td v-for="(cell, i) in row" :class="{changed: changed.includes(header[i])}">{{ cell }}</td>
      </tr>
    </tbody>
  </table>
</template>

<script>
module.exports = {};
</script>

<style id="propagule-table">
.propagule-table { width: 100%; border-collapse: collapse; font-size: 13px; margin-bottom: 8px; }
.propagule-table th, .propagule-table td { padding: 1px 6px; text-align: right; border-bottom: 1px solid #ddd; }
.propagule-table th:first-child, .propagule-table td:first-child { text-align: left; }
.propagule-table .changed { background: #fff2c2; color: black; }
</style>
